from xml.etree import ElementTree

import numpy as np
import pytest

from facepack.report.chart import line_chart


def test_one_bad_frame_in_an_hour_shows_at_its_time_and_height():
    times, errors = np.arange(108_000) / 30, np.full(108_000, 0.2)
    errors[60_000] = 3
    chart = ElementTree.fromstring(line_chart("error", times, 3600, errors))
    labels = {label.text: label.attrib for label in chart.iter("text")}
    points = np.array([point.split(",") for point in chart.find("polyline").get("points").split()], float)
    assert len(points) < 1000
    assert points[points[:, 1].argmin()].tolist() == [
        float(labels["2000 s"]["x"]),
        float(labels["3 mm"]["y"]),
    ]


@pytest.mark.parametrize("error", [0.0, np.nan])
def test_one_frame_with_nothing_to_show_still_has_axes(error):
    chart = line_chart("error", np.zeros(1), 1 / 30, np.array([error]))
    assert "0 mm" in chart and "nan" not in chart
