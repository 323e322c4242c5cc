"""`python -m turbo_eq` is the `turbo-eq` command."""

from turbo_eq.cli import main

if __name__ == "__main__":
    main()
