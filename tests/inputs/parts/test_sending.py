import json
import pickle
import subprocess
import sys

import pytest

from tests.inputs.parts.support import PLACES, computed, imported
from turbo_eq.inputs.parts.part import Part
from turbo_eq.inputs.parts.sending import Parcel

RECEIVER = """
import json, pickle, sys
def gain(content):
    try:
        return int(pickle.loads(content).instance.gain())
    except Exception as error:
        return repr(error)
print(json.dumps({place: gain(content) for place, content in pickle.load(sys.stdin.buffer).items()}))
"""


def test_a_part_arrives_whole_where_its_files_are_not(tmp_path):
    parcels = {}
    for number, (place, source) in enumerate(PLACES.items(), 1):
        with imported(tmp_path, source, number) as module:
            parcels[place] = Parcel(Part(module.Mine(), place), exact=True).content
    ended = subprocess.run([sys.executable, "-c", RECEIVER], input=pickle.dumps(parcels), capture_output=True)
    assert json.loads(ended.stdout) == {place: number for number, place in enumerate(PLACES, 1)}


def test_a_copy_that_differs_is_refused(tmp_path):
    source = computed("X.x", "class Odd:\n def __setstate__(self, state): self.x = 0\nX = Odd(); X.x = N")
    with imported(tmp_path, source) as module, pytest.raises(ValueError, match="its copy differs"):
        pickle.loads(Parcel(Part(module.Mine(), "Mine"), exact=True).content)


@pytest.mark.parametrize("exact", [False, True])
def test_what_cannot_be_sent_is_named(exact, tmp_path):
    with imported(tmp_path, computed("X", "X = (each for each in ())")) as module:
        with pytest.raises(ValueError, match="--code Mine cannot be sent .*generator"):
            Parcel([Part(module.Mine(), "--code Mine")], exact=exact)
        module.X = []
        assert pickle.loads(Parcel(Part(module.Mine(), "--code Mine"), exact=exact).content).instance.gain() == []
