"""`swrnet finetune`"""

import swrnet
from swrnet.commands.config import Config, api_keywords, command
from swrnet.commands.sweeps.hooks import check_launcher
from swrnet.commands.train import default_out


@command("finetune")
def main(config: Config) -> None:
    check_launcher()
    parent, out = swrnet.load_run(str(config.pop("run"))), config.pop("out")
    out = default_out("finetuned") if out is None else str(out)
    print(f"\n{parent.finetune(**api_keywords(config), out=out)}")
