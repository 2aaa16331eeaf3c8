"""`swrnet finetune`"""

from swrnet.commands.config import Config, command
from swrnet.commands.train import default_out


@command("finetune")
def main(config: Config) -> None:
    from swrnet.api.finetuning import finetune
    from swrnet.reports.runs import read_record
    from swrnet.reports.tables import describe_run

    run, out, overwrite = (config.pop(key) for key in ("run", "out", "overwrite"))
    folder = finetune(
        str(run), config, default_out("finetuned") if out is None else str(out), overwrite
    )
    print(describe_run(read_record(folder.path)))
