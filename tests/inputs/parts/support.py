"""Users' modules in which the number N, wherever it is kept, decides what `Mine().gain()` returns."""

import importlib
import re
import sys
from contextlib import contextmanager

HEAD = """
import abc, collections, dataclasses, enum, fractions, functools, logging, pathlib, re, threading, types, typing
import numba, numpy as np, scipy.sparse, turbo_eq as te
from scipy.fft import fft
from scipy.special import erfc
"""
SIBLING = "import lab_mine\nLEVEL = N\nUNUSED = 0\ndef level(): return LEVEL\n"


def held(value, read):
    return f"class Mine:\n def __init__(self): self.x = {value}\n def gain(self): return {read}"


def computed(expression, before=""):
    return f"{before}\nclass Mine:\n def gain(self): return {expression}"


PLACES = {
    "code": computed("N + int(erfc(9) + abs(fft([0])[0]))"),
    "attribute": held("N", "self.x"),
    "slots": "class Mine:\n __slots__ = ('x',)\n def __init__(self, x): self.x = x\n def gain(self): return self.x\n"
    "Mine = functools.partial(Mine, N)",
    "dataclass": "@dataclasses.dataclass(frozen=True, slots=True)\nclass Mine:\n x: int = N\n"
    " def gain(self): return self.x",
    "named tuple": "class Mine(typing.NamedTuple):\n x: int = N\n def gain(self): return self.x",
    "path": computed("int(X.stem)", "X = pathlib.Path('N.npy')"),
    "fraction": computed("X.numerator", "X = fractions.Fraction(N, 101)"),
    "generator": computed("X.bit_generator.seed_seq.entropy", "X = np.random.default_rng(N)"),
    "array": computed("X[1500]", "X = np.zeros(3000, int); X[1500] = N"),
    "sparse": computed("X.sum()", "X = scipy.sparse.csr_array([[0, N]])"),
    "deque": computed("X[0]", "X = collections.deque([N])"),
    "range": computed("len(X)", "X = range(N)"),
    "pattern": computed("int(X.pattern)", "X = re.compile('N')"),
    "set": computed("len(X) - 3", "X = {'a', 'b', 'c', *range(N)}"),
    "bound method": computed("X()", "class B:\n def get(self): return self.x\nb = B(); b.x = N; X = b.get"),
    "built-in method": computed("X(0)", "X = {0: N}.get"),
    "lambda": held("lambda: N", "self.x()"),
    "closure": computed("X()", "X = (lambda x: lambda: x)(N)"),
    "default": "class Mine:\n def gain(self, *, x=N): return x",
    "static": "class Mine:\n @staticmethod\n def gain(): return N",
    "property": "class Mine:\n @property\n def x(self): return N\n def gain(self): return self.x",
    "cached property": "class Mine:\n @functools.cached_property\n def x(self): return N\n"
    " def gain(self): return self.x",
    "base": "class Base(abc.ABC):\n x = N\n y = 0\nclass Mine(Base):\n y = 0\n def gain(self): return self.x",
    "enum": computed("max(each.value for each in X)", "class E(enum.Enum):\n A = 0\n B = N\nX = {E.A, E.B}"),
    "cycle": computed("X[0][0][1]", "X = [None, N]; X[0] = X"),
    "lru_cache": computed("f(3)", "@functools.lru_cache\ndef f(k): return f(k - 1) if k else N"),
    "decorated": computed("f()", "@np.errstate(all='ignore')\ndef f(): return N"),
    "numba": computed("f.py_func()", "@numba.njit\ndef f(): return N"),
    "built-in part": computed("X.inner", "X = te.UtAmp(inner=N)"),
    "lock and logger": computed("L and G and N", "L = threading.Lock(); G = logging.getLogger('mine')"),
    "sibling": computed("lab_sibling.level()", "import lab_sibling; lab_sibling.UNUSED = (each for each in ())"),
    "from sibling": computed("level()", "from lab_sibling import level"),
    "sibling as a value": computed("getattr(lab_sibling, 'LEVEL')", "import lab_sibling"),
    "sibling set": "import lab_sibling\nclass Mine:\n def gain(self):\n  lab_sibling.LEVEL += 5\n"
    "  return lab_sibling.level() - 5",
    "import inside": "class Mine:\n def gain(self):\n  from lab_sibling import level\n  return level()",
}


@contextmanager
def imported(folder, source, number=1):
    """The module `lab_mine`, beside `lab_sibling`. Python forgets both afterwards."""
    for name, text in (("lab_mine", source), ("lab_sibling", SIBLING)):
        write(folder, name, text, number)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield importlib.import_module("lab_mine")
    finally:
        sys.dont_write_bytecode = writing
        sys.path.remove(str(folder))
        for name in ("lab_mine", "lab_sibling"):
            sys.modules.pop(name, None)


def write(folder, name, source, number):
    text = re.sub(r"\bN\b", str(number), source)
    (folder / f"{name}.py").write_text(HEAD + text, encoding="utf-8")
