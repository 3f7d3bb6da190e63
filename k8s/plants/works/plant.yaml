# A stand-in: put your own plant file and its tables here. Load the orders afterwards, with `millwise book`.
name: Works
stages:
  caster:
    lines:
      - name: CC1
    changeovers: changeovers.csv
