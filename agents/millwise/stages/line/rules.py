"""A plain line's checker is the caster's. Its report leaves out the figures of casts."""

from millwise.plant.plan import Report
from millwise.stages.caster import rules as caster

violations = caster.violations


def report(work: caster.Casting) -> Report:
    whole = caster.report(work)
    return Report(whole.cost, {"changeovers": whole.figures["changeovers"]}, [])
