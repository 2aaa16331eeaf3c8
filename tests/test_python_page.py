"""The code in the manual runs as it is written, with only the training cut short."""

import re
from pathlib import Path

import numpy as np

from swrnet.runtime import StreamingDetector
from swrnet.simulation.ripples import RippleSimulator
from swrnet.training import gradient

ROOT = Path(__file__).parents[1]


def test_the_python_page(swrnet, monkeypatch):
    train = gradient.train_network

    def briefly(detector, corpus, settings, *rest, **keys):
        return train(detector, corpus, settings.changed(steps=5), *rest, **keys)

    monkeypatch.setattr(gradient, "train_network", briefly)
    lfp = RippleSimulator(duration_s=160).simulate()[0].read(channels=[6, 10])
    np.save("day1.npy", lfp[:90_000])
    np.save("day2.npy", lfp[90_000:])
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {"__name__": "page"})
    for model in ("model.onnx", "early.onnx", "small.onnx"):
        assert np.isfinite(StreamingDetector(model, 1000).process(lfp[:2000]).scores).all()
