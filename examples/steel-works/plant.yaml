# Generated data, not a real plant's.
name: Generated steel works
timezone: UTC
start: '2026-01-05T06:00:00+00:00'
objective: {tardiness_per_h: 60}
stages:
  melt_shop:
    kind: line
    lines:
      - {name: BOF, rate_t_per_h: 140}
    transfer_min: 45
  caster:
    lines:
      - {name: CC1, rate_t_per_h: 72}
      - name: CC2
        rate_t_per_h: 60
        max_width_mm: 1400
        accepts:
          family:
            except: [S690Q]
    changeovers: changeovers.csv
    turnaround: {minutes: 50, cost: 2000}
    cast_limit_t: 900
    max_width_step_mm: 150
    max_stand_min: 30
    heat: {min_t: 70, max_t: 110, surplus_cost_per_t: 10}
    transitions:
      - {column: width_mm, rise_above: 0, cost: 40}
    waiting: {cost_per_h: 30}
    transfer_min: 90
  hot_mill:
    lines:
      - {name: HSM}
    roll_change: {minutes: 15, cost: 1200}
    block_wear_km: 30
    width_rule: groups
    transfer_min: 1440
    short_block_km: 12
    group_span_mm: 50
    group_wear_km: 15
    restart: {after_min: 30, cost: 600}
    waiting: {cost_per_h: 4, cost_up_to_h: 8}
    yard: {capacity_t: 1000, overflow_cost_per_t_h: 0.5}
  pickling:
    kind: line
    lines:
      - {name: PL, rate_t_per_h: 78}
    transitions:
      - {column: width_mm, rise_above: 300, drop_above: 300, minutes: 6, cost: 30}
    transfer_min: 60
  cold_mill:
    lines:
      - {name: CRM}
    furnaces:
      - {name: BA1, capacity_t: 110}
      - {name: BA2, capacity_t: 110}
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
    temperature_step_c: 10
    speed_step_m_per_min: 5
    tolerance: {width_mm: 150, thickness_mm: 0.3, temperature_c: 20, speed_m_per_min: 10}
    stringer: {minutes: 6, cost: 220}
    restart: {after_min: 20, cost: 900}
  galvanizing:
    kind: line
    lines:
      - {name: CGL, rate_t_per_h: 34}
    transitions:
      - {column: coating, differs: true, minutes: 40, cost: 400}
      - {column: width_mm, rise_above: 100, minutes: 8, cost: 120}
    restart: {after_min: 45, cost: 1200}
    transfer_min: 120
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
      - {name: hardening, capacity: 5, heat_c_per_h: 110, cool_c_per_h: 75}
      - {name: quench, capacity: 1}
      - {name: tempering, capacity: 8, heat_c_per_h: 110, cool_c_per_h: 75}
    recipes:
      - name: Q900T600
        cycle_s: 660
        temperatures_c: [900, 0, 600]
        gas_nm3_per_h: [315, 0, 225]
      - name: Q900T640
        cycle_s: 660
        temperatures_c: [900, 0, 640]
        gas_nm3_per_h: [315, 0, 240]
      - name: Q920T560
        cycle_s: 720
        temperatures_c: [920, 0, 560]
        gas_nm3_per_h: [322, 0, 210]
    gas_price: 0.45
    shared_dwell_gas: true
downtime:
  - {line: HSM, start: '2026-01-06T08:00:00+00:00', end: '2026-01-06T11:00:00+00:00'}
