"""Train ledraw's networks on a folder of photographs: the named ones, or all.

A run that is started again goes on from its last checkpoint.
"""

import time
from pathlib import Path

import click
import torch
from numpy import ndarray

from ledraw.networks.network import WEIGHTS, Network, load_network, save_network
from training.model import Model
from training.narrowing import narrowed
from training.optimiser import Soap
from training.patches import Patches, read_photographs
from training.plans import PLANS, Plan, Round
from training.scores import check_endings, loss, validation_sets
from training.supply import Supply

WARM_UP, WEIGHT_DECAY = 200, 0.01
CHECKPOINT_STEPS, REPORT_STEPS = 500, 4000


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(list(PLANS)))
@click.option("--effort", default=1.0, show_default=True, help="Scales the number of steps.")
@click.option("--seed", default=0, show_default=True)
@click.option("--last-round", is_flag=True, help="Run only that, from the weights in --output.")
@click.option("--output", type=click.Path(path_type=Path), default=WEIGHTS)
@click.option("--checkpoints", type=click.Path(path_type=Path), default="build/checkpoints")
def main(
    folder: Path,
    names: tuple[str, ...],
    effort: float,
    seed: int,
    last_round: bool,
    output: Path,
    checkpoints: Path,
) -> None:
    torch.set_num_threads(1)  # sums in a fixed order, so that a seed gives the same weights
    torch.set_flush_denormal(True)
    photographs, set_aside = read_photographs(folder)
    patches = Patches(photographs, seed)
    for place in output, checkpoints:
        place.mkdir(parents=True, exist_ok=True)
    for name in names or PLANS:
        plan = PLANS[name]
        start = name if last_round else plan.start
        network = load_network(start, output) if start else None
        for n, stage in list(enumerate(plan.rounds))[-1 if last_round else 0 :]:
            stage = stage._replace(steps=max(1, round(stage.steps * effort)))
            print(f"{name}, round {n + 1} of {len(plan.rounds)}", flush=True)
            torch.manual_seed(seed + n)
            checkpoint = checkpoints / f"{name}-{n}-{stage.steps}-{seed}.pt"
            supply = Supply(patches, plan, stage, seed + n)
            network = train(plan, stage, network, supply, set_aside, checkpoint)
        assert network
        save_network(network, name, output)


def train(
    plan: Plan,
    stage: Round,
    start: Network | None,
    supply: Supply,
    set_aside: list[ndarray],
    checkpoint: Path,
) -> Network:
    model = Model(plan.family, stage.levels, plan.denoises, () if plan.denoises else stage.kept)
    if start and (widths := stage.levels[0].widths):
        inputs = [example.planes for step in range(20) for example in supply.batch(step)]
        start = narrowed(start, widths, inputs)
    if start:
        model.start_from(start)
    optimisers = torch.nn.ModuleList(Soap(layer) for layer in model.layers)
    state = torch.nn.ModuleList([model, optimisers])
    done = 0
    if checkpoint.exists():
        done, saved = torch.load(checkpoint, weights_only=True)
        state.load_state_dict(saved)
    sets, started = validation_sets(set_aside, plan), time.process_time()
    if start and not done:
        print("at the start:", check_endings(model, plan.family, sets), flush=True)
    for step in range(done + 1, stage.steps + 1):
        loss(model, plan.family, stage, supply.batch(step)).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5.0)
        schedule = min(step / WARM_UP, 1, (stage.steps + 1 - step) / (0.8 * stage.steps))
        for optimiser, depth in zip(optimisers, model.depths, strict=True):
            # A smaller size sees fewer cells, so its gradients are noisier.
            optimiser(step, stage.rate * schedule / 2**depth, WEIGHT_DECAY)
        if step % CHECKPOINT_STEPS == 0 or step == stage.steps:
            torch.save((step, state.state_dict()), partial := checkpoint.with_suffix(".part"))
            partial.replace(checkpoint)
        if step % REPORT_STEPS == 0 or step in (CHECKPOINT_STEPS, stage.steps):
            minutes = (time.process_time() - started) / 60
            print(
                f"step {step}, {minutes:.1f} min:",
                check_endings(model, plan.family, sets),
                flush=True,
            )
    return model.export()


if __name__ == "__main__":
    main()
