"""Makes the schedules show what has happened: what was reported, and around it what is taken to have run."""

from millwise.coordination.history.overdue import await_reports
from millwise.coordination.history.settling import settle

__all__ = ["await_reports", "settle"]
