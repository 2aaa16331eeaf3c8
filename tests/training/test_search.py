import pytest

from swrnet.training.search import finest_peak


@pytest.mark.parametrize("peak", range(20))
def test_it_finds_a_peak_anywhere_and_judges_no_candidate_twice(peak):
    judged = []

    def merit(index):
        judged.append(index)
        return -abs(index - peak)

    assert finest_peak(merit, 20, 4) == peak
    assert len(judged) == len(set(judged)) < 12
