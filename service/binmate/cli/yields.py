"""The yields to expect, as `binmate check` prints them."""

from collections.abc import Iterator

from binmate.planning.outlook import outlook
from binmate.product.linefile import LineFile
from binmate.trial.run import run_trial

TRIAL_SETS = 300


def yields(line_file: LineFile) -> Iterator[str]:
    expected = outlook(line_file)
    yield "Yield to expect, in good assemblies per 1000 sets:"
    yield f"  {1000 * expected.at_random:4.0f}  mated at random"
    if any(spec.knows_parts for spec in line_file.components.values()):
        score = run_trial(line_file, TRIAL_SETS, seed=1)
        yield f"  {score.good_per_1000:4.0f}  with binmate, in a simulated run of {TRIAL_SETS} sets"
    else:
        how = "the limit of these bins" if expected.is_true_limit else "the best plan found"
        yield f"  {1000 * expected.limit:4.0f}  mated by bin: {how}"
    yield f"  {1000 * expected.in_tolerance:4.0f}  have their parts in tolerance"
