"""Gradient training with Lightning: its schedule, early stopping, and resuming."""

import logging
import math
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import TensorBoardLogger
from torch.utils.data import DataLoader

from swrnet.data.dataset import WindowedDataset
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.progress import Bar
from swrnet.runs.folder import RunFolder
from swrnet.training.batches import Batch, Batches, Geometry, as_followed
from swrnet.training.head_start import give_head_start
from swrnet.training.objective import Objective
from swrnet.training.recipe import TrainerSettings
from swrnet.training.teacher import find_teacher

log = logging.getLogger(__name__)

CHECK_STEPS = 200
RAMP_STEPS = 30
VALIDATION_BATCHES = 16
# Smaller steps keep more of what the pretrained weights know.
HEAD_START_SPEED = 0.7


@dataclass(frozen=True)
class Phase:
    """Steps with a learning rate that falls to zero. `afresh` goes back to the first weights."""

    name: str
    steps: range
    relabel: bool = False
    afresh: bool = False
    speed: float = 1.0


def plan(steps: int, faithful: bool) -> list[Phase]:
    """Where no labeller gives the user's labels, two routes compete on the validation events:
    their labels alone, and their labels after a start on the nearest labeller's.
    """
    if faithful or steps < 10:
        return [Phase("the labels", range(steps))]
    first, second = steps // 5, steps * 4 // 5
    return [
        Phase("training on your labels alone", range(first)),
        Phase(
            "training on a labeller's events alone", range(first, second), relabel=True, afresh=True
        ),
        Phase(
            "starting on a labeller's events, then finishing on yours",
            range(second, steps),
            speed=0.3,
        ),
    ]


def train_network(
    detector: AnyDetector,
    corpus: Sequence[Prepared],
    settings: TrainerSettings,
    seed: int,
    folder: RunFolder | None,
) -> list[dict[str, float]]:
    """Leave `detector` with the weights that had the lowest loss on the validation part, which
    may be those that it came with. Returns the step and the losses at each check.
    """
    if settings.head_start and give_head_start(detector):
        settings = settings.changed(learning_rate=HEAD_START_SPEED * settings.learning_rate)
    teachers = [find_teacher(prepared) for prepared in corpus]
    corpus = [as_followed(prepared, detector) for prepared in corpus]
    geometry = Geometry.of(corpus, detector)
    training, validation = (
        Batches(WindowedDataset(corpus, part, geometry.warmup), teachers, geometry, settings)
        for part in ("train", "validation")
    )
    phases = plan(settings.steps, all(each.faithful for each in teachers) or not settings.augment)
    held_out = [
        validation.make([seed, 1, index], relabel=False) for index in range(VALIDATION_BATCHES)
    ]
    with _quiet_and_quick():
        module = _Scheduled(detector.eval(), training, phases, seed)
        with torch.no_grad():
            losses = [float(module.validation_loss(batch)) for batch in held_out]
        module.best["loss"] = sum(losses) / len(losses)
        detector.train()
        resume = folder.resume if folder and folder.resume.exists() else None
        if resume:
            log.info("Resuming from %s.", resume)
        trainer = _trainer(settings, len(module.checks), folder)
        try:
            trainer.fit(
                module, val_dataloaders=_loader(held_out), ckpt_path=resume, weights_only=True
            )
        except SystemExit:  # Lightning's answer to Ctrl-C and SIGTERM
            if folder and folder.resume.exists():
                log.info("\nTo resume, run the same command with out=%s", folder.out)
            raise KeyboardInterrupt from None
    detector.cpu().eval().load_state_dict(module.best["weights"])
    if module.best["phase"] is None:
        log.warning("No step lowered the loss on the validation part, so the first weights stay.")
    elif len(phases) > 1:
        log.info("On your validation events, this did best: %s.", module.best["phase"])
    return module.history


class _Scheduled(Objective):
    """An epoch is the steps up to the next check on the validation part."""

    def __init__(
        self, detector: AnyDetector, batches: Batches, phases: list[Phase], seed: int
    ) -> None:
        super().__init__(detector, batches.settings.earliness)
        self.batches, self.seed = batches, seed
        self.checks = [
            (phase, phase.steps[first : first + CHECK_STEPS])
            for phase in phases
            for first in range(0, len(phase.steps), CHECK_STEPS)
        ]
        self.first_weights = deepcopy(detector.state_dict())
        self.best: dict[str, Any] = {
            "loss": math.inf,
            "weights": self.first_weights,
            "phase": None,
            "check": 0,
        }
        self.history: list[dict[str, float]] = []

    def configure_optimizers(self) -> torch.optim.Optimizer:
        decay = self.batches.settings.weight_decay
        return torch.optim.AdamW(
            self.parameters(), betas=(0.9, 0.99), weight_decay=decay, fused=True
        )

    def train_dataloader(self) -> DataLoader[Any]:
        phase, steps = self.checks[min(self.current_epoch, len(self.checks) - 1)]

        def make(step: Any) -> Batch:
            return self.batches.make([self.seed, 0, step], phase.relabel)

        return _loader(steps, collate_fn=make)

    def on_train_batch_start(self, batch: Batch, batch_idx: int) -> None:
        phase, steps = self.checks[self.current_epoch]
        torch.manual_seed(hash((self.seed, steps[batch_idx])))  # so that resuming changes nothing
        done = steps[batch_idx] - phase.steps.start
        if phase.afresh and done == 0:
            self.detector.load_state_dict(self.first_weights)
        share = min((done + 1) / RAMP_STEPS, 1, (1 - done / len(phase.steps)) / 0.7)
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = self.batches.settings.learning_rate * phase.speed * share

    def on_train_epoch_end(self) -> None:
        phase, _ = self.checks[self.current_epoch]
        losses = {name: float(value) for name, value in self.trainer.callback_metrics.items()}
        self.history.append({"step": self.global_step, **losses})
        loss = losses["loss/validation"]
        if loss < self.best["loss"]:
            weights = deepcopy(self.detector.state_dict())
            self.best = {
                "loss": loss,
                "weights": weights,
                "phase": phase.name,
                "check": self.current_epoch,
            }
        only_phase = phase is self.checks[0][0] is self.checks[-1][0]
        if only_phase and self.current_epoch - self.best["check"] >= self.batches.settings.patience:
            self.trainer.should_stop = True

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["swrnet"] = [self.best, self._carried]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.best, self._carried = checkpoint["swrnet"]


class _Progress(Callback):
    """One bar for the whole training."""

    def __init__(self, steps: int) -> None:
        self.steps, self.bar = steps, Bar(disable=True)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar = Bar(
            desc="Training",
            total=self.steps,
            initial=trainer.global_step,
            leave=False,
            mininterval=0.5 if sys.stderr.isatty() else 15,
            miniters=1,
        )

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self.bar.update()

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        if "loss/validation" in trainer.callback_metrics:
            self.bar.set_postfix(
                validation_loss=f"{trainer.callback_metrics['loss/validation']:.3f}", refresh=False
            )

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.close()

    def on_exception(self, *_: Any) -> None:
        self.bar.close()


def _loader(items: Any, **options: Any) -> DataLoader[Any]:
    """One whole batch for each item."""
    return DataLoader(items, batch_size=None, **options)


def _trainer(settings: TrainerSettings, n_checks: int, folder: RunFolder | None) -> Trainer:
    logger = folder and TensorBoardLogger(folder.tensorboard, "", "", default_hp_metric=False)
    saving = (
        []
        if folder is None
        else [
            ModelCheckpoint(
                folder.path,
                folder.resume.stem,
                save_on_train_epoch_end=True,
                enable_version_counter=False,
            )
        ]
    )
    try:
        return Trainer(
            accelerator=settings.accelerator,
            devices=1,
            plugins=[LightningEnvironment()],  # each job of a SLURM sweep trains on its own
            max_epochs=n_checks,
            reload_dataloaders_every_n_epochs=1,
            gradient_clip_val=1.0,
            num_sanity_val_steps=0,
            logger=logger or False,
            callbacks=[_Progress(settings.steps), *saving],
            enable_checkpointing=bool(saving),
            enable_progress_bar=False,
            enable_model_summary=False,
        )
    except (MisconfigurationException, ValueError, ImportError):
        raise InputError(
            f"trainer.accelerator={settings.accelerator} is not available here. Use cpu, or "
            "install a build of PyTorch for your GPU."
        ) from None


@contextmanager
def _quiet_and_quick() -> Iterator[None]:
    """Lightning's tips do not apply here, and subnormal floats slow a recurrent layer tenfold."""
    names = ("lightning", "lightning.pytorch", "lightning.fabric")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.WARNING)
    torch.set_flush_denormal(True)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        torch.set_flush_denormal(False)
        for logger, level in levels.items():
            logger.setLevel(level)
        for number, handler in handlers.items():
            if signal.getsignal(number) != handler:  # as after Ctrl-C, which Lightning ignores
                signal.signal(number, handler)
