"""Short ways to state a gauge."""

from collections.abc import Iterable, Sequence

from prometheus_client.core import GaugeMetricFamily


def gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"millwise_{name}", meaning, float(value))


def gauges(
    name: str, meaning: str, labels: Sequence[str], rows: Iterable[tuple[Sequence[str], float]]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"millwise_{name}", meaning, labels=labels)
    for words, value in rows:
        family.add_metric(words, float(value))
    return family
