"""What a released commit answered, today's build answers too. It may add members to an object."""

import json
from pathlib import Path

import pytest

from recorder import record_answers
from harness import SANITIZED

RECORD = json.loads((Path(__file__).parent / "1ef2ccf.json").read_text())


def without_additions(answer, recorded):
    if isinstance(answer, dict) and isinstance(recorded, dict):
        return {key: without_additions(answer[key], recorded[key])
                for key in recorded if key in answer}
    if isinstance(answer, list) and isinstance(recorded, list) and len(answer) == len(recorded):
        return [*map(without_additions, answer, recorded)]
    return answer


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    return record_answers(tmp_path_factory.mktemp("released"), SANITIZED)


@pytest.mark.parametrize("part", RECORD)
def test_the_answers_of_the_first_release(answers, part):
    kept = without_additions(answers[part], RECORD[part])

    # As text, since Python takes true for 1.
    assert json.dumps(kept, indent=1) == json.dumps(RECORD[part], indent=1)
