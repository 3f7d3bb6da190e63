# Generated data, not a real plant's.
name: Generated steel works
timezone: UTC
start: '2026-01-05T06:00:00+00:00'
objective: {tardiness_per_h: 60}
stages:
  caster:
    lines:
      - {name: CC1, rate_t_per_h: 170}
      - {name: CC2, rate_t_per_h: 135, max_width_mm: 1400}
    changeovers: changeovers.csv
    turnaround: {minutes: 50, cost: 3500}
    cast_limit_t: 1100
    max_width_step_mm: 150
    transfer_min: 90
  hot_mill:
    lines:
      - {name: HSM}
    roll_change: {minutes: 10, cost: 7000}
    block_wear_km: 130
    width_rule: groups
    transfer_min: 300
  cold_mill:
    lines:
      - {name: CRM}
    furnaces:
      - {name: BA1, capacity_t: 110}
      - {name: BA2, capacity_t: 110}
      - {name: BA3, capacity_t: 110}
    anneal_h: 16
    anneal_cooling_h: 10
    roll_change_min: 25
    rough_roll_life_h: 30
    finish_roll_life_h: 14
    max_same_width: 12
    roll_set_cost: 550
    anneal_load_cost: 800
    transfer_min: 60
  annealing:
    lines:
      - {name: CAL1}
      - {name: CAL2, max_width_mm: 1250}
      - {name: CAL3, min_width_mm: 1200}
    temperature_step_c: 10
    speed_step_m_per_min: 20
    tolerance: {width_mm: 120, thickness_mm: 0.4, temperature_c: 10, speed_m_per_min: 20}
    stringer: {minutes: 4, cost: 220}
    transfer_min: 45
  coater:
    lines:
      - {name: CCL}
    coaters:
      - {name: primer, tanks: 1}
      - {name: top_coat, tanks: 2}
      - {name: back_coat, tanks: 2}
    change_min: 18
    slowdown: 2
    crews: 1
    sample_min: 10
    sample_colours: [RAL9006]
    scrap:
      - {column: width_mm, above: 220, minutes: 7}
      - {column: thickness_mm, above: 0.5, minutes: 9}
      - {column: oven_c, above: 10, minutes: 6}
    change_cost: 110
  heat_treatment:
    lines:
      - {name: QT}
    machines:
      - {name: hardening, capacity: 60, heat_c_per_h: 110, cool_c_per_h: 75}
      - {name: quench, capacity: 40}
      - {name: tempering, capacity: 90, heat_c_per_h: 110, cool_c_per_h: 75}
    recipes:
      - name: QT450
        cycle_s: 35
        temperatures_c: [890, 0, 450]
        gas_nm3_per_h: [1246, 0, 675]
      - name: QT520
        cycle_s: 30
        temperatures_c: [890, 0, 520]
        gas_nm3_per_h: [1246, 0, 780]
      - name: QT600
        cycle_s: 40
        temperatures_c: [850, 0, 600]
        gas_nm3_per_h: [1190, 0, 900]
      - name: QT660
        cycle_s: 28
        temperatures_c: [830, 0, 660]
        gas_nm3_per_h: [1162, 0, 990]
    gas_price: 0.45
downtime:
  - {line: HSM, start: '2026-01-05T22:00:00+00:00', end: '2026-01-06T01:00:00+00:00'}
