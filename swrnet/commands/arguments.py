"""Command-line words as Hydra's grammar needs them."""

PATH_KEYS = ("data.path", "labels.path", "out", "run", "runs", "onnx", "hydra.sweep.dir")


def for_hydra(words: list[str]) -> list[str]:
    """Quote paths, which may hold characters that mean something to Hydra."""
    quoted = []
    for word in words:
        key, _, value = word.partition("=")
        plain = key not in PATH_KEYS or value.startswith(("[", "'", '"')) or value == "null"
        quoted.append(word if plain else f"{key}='{value}'")
    return quoted
