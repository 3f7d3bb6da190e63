# Generated data, not a real plant's.
name: Generated melt shop
timezone: UTC
start: '2026-01-05T06:00:00+00:00'
objective: {tardiness_per_h: 60}
stages:
  furnace:
    kind: line
    lines:
      - {name: EAF1}
      - {name: EAF2}
      - {name: EAF3}
    transfer_min: 10
  ladle:
    kind: line
    lines:
      - {name: LF1}
      - {name: LF2}
    transfer_min: 5
    waiting: {cost_per_h: 90, max_min: 30}
  degasser:
    kind: line
    lines:
      - {name: VD1}
    transfer_min: 5
    waiting: {cost_per_h: 90, max_min: 30}
  caster:
    lines:
      - {name: CC1}
      - {name: CC2}
    turnaround: {minutes: 40, cost: 0}
    cast_column: cast
    waiting: {cost_per_h: 90, max_min: 30}
