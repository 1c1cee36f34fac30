"""What every reader says of a file whose end is missing."""

from calib.records.findings import InputError


def cut_short(sign: str, cure: str = "") -> InputError:
    return InputError(f"{sign}, so the file seems cut short; is it still being copied?{cure}", code="cut_short")
