"""Print the figures that docs/validation.md and docs/equalizers.md quote. It takes about a quarter of an hour."""

import numpy as np

import turbo_eq as te

PROAKIS_C = {"qpsk": te.Link(), "16qam": te.Link(modulation="16qam", symbols=1024)}


def last(link, equalizer, ebn0_db, frames, **options):
    curve = te.simulate(link, equalizers=equalizer, ebn0_db=ebn0_db, frames=frames, **options).curve()
    return {key: values[0] for key, values in curve.items()}


def crossing(link, equalizer, points, rate, target, frames):
    """Where `rate` passes `target`, by interpolating its logarithm."""
    curve = te.simulate(link, equalizers=equalizer, ebn0_db=points, frames=frames).curve()
    return np.interp(-np.log(target), -np.log(curve[rate]), curve["ebn0_db"], left=np.nan, right=np.nan)


def levels():
    for name, modulation, ebn0_db in [
        ("ut-amp", "qpsk", 5.5),
        ("ut-amp", "16qam", 13.7),
        ("ep", "qpsk", 5.3),
        ("ep", "16qam", 12.6),
    ]:
        row = last(PROAKIS_C[modulation], name, ebn0_db, 20_000)
        print(
            f"{name}, {modulation}, {ebn0_db} dB: BER {row['ber']:.1e} ({row['ber_low']:.1e} to {row['ber_high']:.1e})"
        )


def distance_to_the_bound():
    for name in ("map", "ep"):
        ber = last(PROAKIS_C["qpsk"], name, 6.5, 160_000)["ber"]
        bound = crossing(PROAKIS_C["qpsk"], "no-isi", [6, 6.3, 6.6], "ber", ber, 600_000)
        print(f"{name} at 6.5 dB: BER {ber:.1e}, which no-isi reaches {6.5 - bound:.2f} dB earlier")


def cost_of_estimation():
    for name in ("ut-amp", "lmmse"):
        links = [te.Link(channel="rayleigh:8", symbols=512, csi=csi) for csi in ("perfect", "pilot:symbols=64")]
        known, estimated = (crossing(link, name, [8, 8.5, 9, 9.5], "fer", 1e-2, 100_000) for link in links)
        print(
            f"{name} on rayleigh:8 reaches FER 1e-2 at {known:.2f} dB; with a pilot, {estimated - known:.2f} dB later"
        )


def cost_of_stopping_early():
    for name, ebn0_db in [("ut-amp", 5.5), ("ut-amp", 6.5), ("ut-amp", 7.5), ("lmmse", 7.5)]:
        early, full = (last(PROAKIS_C["qpsk"], name, ebn0_db, 100_000, early_stop=stop) for stop in (True, False))
        print(
            f"{name}, {ebn0_db} dB: {early['bit_errors']} bit errors with early stopping, {full['bit_errors']} without"
        )


def unseen_channels():
    """None of these links had a part in choosing the defaults."""
    rng, names = np.random.default_rng(2024), ["map", "cs-ep", "ep", "ut-amp", "lmmse"]
    print("| Taps | Modulation | Code | " + " | ".join(f"`{name}`" for name in names) + " |")
    for length, real, modulation, code in [
        (5, True, "qpsk", "conv:23,35"),
        (4, False, "qpsk", "rsc:7,5"),
        (4, True, "16qam", "conv:15,17"),
        (5, False, "bpsk", "conv:7,5:rate=2/3"),
        (3, False, "8psk", "conv:15,17"),
        (5, True, "qpsk", "ldpc:wifi-1944-1/2"),
    ]:
        zeros = -rng.uniform(0.4, 1, length - 1) * (1 if real else np.exp(1j * rng.normal(0, 0.7, length - 1)))
        taps = np.poly(zeros)  # low-pass, since on mild channels all these receivers tie
        link = te.Link(channel=taps, modulation=modulation, code=code, symbols=None if "ldpc" in code else 1536)
        found = {row["equalizer"]: row["ebn0_db"] for row in te.compare(link, equalizers=names, max_frames=2048).rows()}
        cells = [f"{length} {'real' if real else 'complex'}", modulation, f"`{code}`"]
        print("| " + " | ".join(cells + [f"{found[name]:.1f}" for name in names]) + " |", flush=True)


if __name__ == "__main__":
    levels()
    distance_to_the_bound()
    cost_of_estimation()
    cost_of_stopping_early()
    unseen_channels()
