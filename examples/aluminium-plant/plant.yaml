# Generated data, not a real plant's.
name: Generated aluminium plant
timezone: UTC
start: '2026-01-05T06:00:00+00:00'
objective: {tardiness_per_h: 20, makespan_per_h: 30}
stages:
  caster:
    lines:
      - {name: TRC1, rate_t_per_h: 4.5, current_family: AA1050}
      - {name: TRC2, rate_t_per_h: 3.5, max_width_mm: 1350, current_family: AA3105}
    changeovers: changeovers.csv
    transitions:
      - {column: width_mm, differs: true, minutes: 90, cost: 300}
    transfer_min: 720
  cold_mill:
    lines:
      - {name: CM1}
    furnaces:
      - {name: F1, capacity_t: 75}
      - {name: F2, capacity_t: 75}
      - {name: F3, capacity_t: 75}
    rough_passes_before_cooling: 2
    rough_cooling_h: 24
    anneal_h: 18
    anneal_cooling_h: 12
    roll_change_min: 30
    rough_roll_life_h: 32
    finish_roll_life_h: 16
    max_same_width: 10
    roll_set_cost: 400
    anneal_load_cost: 650
downtime:
  - {line: CM1, start: '2026-01-10T06:00:00+00:00', end: '2026-01-10T14:00:00+00:00'}
