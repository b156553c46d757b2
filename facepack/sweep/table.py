"""The rows of a sweep as CSV."""

import csv
import io
import math
from collections.abc import Sequence

from facepack.sweep.rows import Row, best_rows


def csv_text(rows: Sequence[Row]) -> str:
    """The user's text is only in the command, which starts with a word, so no cell can be a formula."""
    best, text = {row.trial for row in best_rows(rows)}, io.StringIO()
    records = [_record(number, row, row.trial in best) for number, row in enumerate(rows, 1)]
    writer = csv.DictWriter(text, list(records[0]))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def _record(number: int, row: Row, best: bool) -> dict[str, object]:
    trial, error = row.trial, row.error
    measures = {
        "rms_mm": error.rms_mm,
        "p99_mm": error.p99_mm,
        "max_mm": error.max_mm,
        **row.quality._asdict(),
    }
    return {
        "row": number,
        "best": int(best),
        "error_mm": row.error_mm,
        "codec": trial.codec,
        "texture_size": row.texture_side or None,
        "texture_quality": trial.texture_quality,
        "texture_bitrate_kbit": trial.texture_bitrate_kbit,
        "bitrate_kbit": trial.bitrate_kbit,
        "total_kbit": f"{row.kbit:.2f}",
        **{f"{part}_bytes": size for part, size in row.sizes.items()},
        **{name: None if math.isnan(value) else f"{value:.5g}" for name, value in measures.items()},
        "command": row.command,
    }
