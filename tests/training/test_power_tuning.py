import pytest
import torch
from jobs import fit, make_corpus, make_job

from swrnet.training.power_tuning import tune_power


@pytest.mark.parametrize(
    "words", ["model.follow_level=true data.channels=[5,6]", "data.fold=1 scoring.loop_delay_ms=12"]
)
def test_the_quick_tuner_picks_what_the_graphs_pick(words):
    job = make_job(
        "model=smoothed_power", "model.order=null", "model.window_ms=null", *words.split()
    )
    corpus = make_corpus(job)
    quick, slow = tune_power(job.model, corpus, job.rules), fit(job, corpus)
    assert quick.settings == slow.settings
    torch.testing.assert_close(quick.state_dict(), slow.state_dict(), rtol=0.02, atol=0)
