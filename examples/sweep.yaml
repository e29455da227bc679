# coexist sweep examples/sweep.yaml --out results
seed: 1
trials: 100

scenes:
  # Every combination of the lists: six scenes.
  - snr_db: [5, 15, 25]
    isr_db: [5, -5]
    code_len: 10
    echoes: 2

methods:
  - none
  - dd-blanking
  - altmin
  - method: altmin
    label: altmin-long
    code_len: 20
  - method: sweep_method.py:clip
    settings:
      level: 1.5
