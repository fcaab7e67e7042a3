"""Tables 1, 2 and 3 of Choi's paper, beside the values printed there.

    python vignettes/paper_tables.py [path/to/worms.csv]

The file has a row for each of the 49 schools of Miguel and Kremer (2004), with the columns treat,
lat, lon and infections. Without it, 49 simulated schools stand in. Nothing is tuned to match.
"""

import sys
import warnings

import pandas as pd

from causalbound import CausalBoundWarning, bernoulli, bound, datasets, knn, simulate

SIZES = [(1, 1), (2, 3), (3, 6), (4, 10), (5, 10)]
TABLE_1 = {
    "no_effect": [0.92, 0.95, 0.96, 0.95, 0.96],
    "clustered": [0.96, 0.96, 0.95, 0.95, 0.90],
    "exposure_model": [0.99, 0.98, 0.96, 0.99, 0.99],
    "adversarial": [1.00, 1.00, 1.00, 1.00, 0.99],
}
TABLE_2 = {
    "no_effect": [1.00, 1.00, 0.99, 1.00, 0.98],
    "clustered": [1.00, 1.00, 0.99, 1.00, 0.96],
    "exposure_model": [1.00, 1.00, 1.00, 1.00, 0.98],
    "adversarial": [0.46, 0.97, 0.98, 0.98, 0.96],
}
TABLE_3 = [7.0, 6.6, 5.6, 7.8]

real = len(sys.argv) > 1
schools = pd.read_csv(sys.argv[1]) if real else datasets.simulated_schools(49)
exposures = {f"({dmin}, {d})": knn(d, dmin) for dmin, d in SIZES}
design = bernoulli(0.5)
print(f"Data: {sys.argv[1] if real else 'simulated schools'}. Rows are (dmin, d).")
print("Each cell is ours, with the paper's in brackets.")

frame = simulate("infections ~ treat", schools, exposures, design=design, rng=0).to_frame()
for title, column, printed in (
    ("Table 1: coverage when the condition holds", "coverage_when_met", TABLE_1),
    ("Table 2: how often the condition holds", "condition_met", TABLE_2),
):
    cells = {
        scenario: [
            f"{ours:.2f} [{theirs:.2f}]"
            for ours, theirs in zip(frame[frame.scenario == scenario][column], values, strict=True)
        ]
        for scenario, values in printed.items()
    }
    print(f"\n{title}\n{pd.DataFrame(cells, index=list(exposures)).to_string()}")

print("\nTable 3: the 95% upper bound on infections had every school been treated")
warnings.simplefilter("ignore", CausalBoundWarning)  # They are printed with each row instead.
for (name, exposure), theirs in zip(exposures.items(), TABLE_3, strict=False):
    result = bound("infections ~ treat", schools, exposure, design=design)
    notes = " ".join(note.split(":")[0].split(". ")[0] + "." for note in result.notes)
    print(f"{name:8} {result.upper:6.2f} [{theirs}]  {notes}")

print("""
Where and why they differ

Tables 1 and 2. Each cell is 1,000 draws, here and in the paper, so gaps of 0.02 are noise.
- The condition is that of Theorem 2 without its factor 2. With the factor it would never hold in
  the adversarial scenario at (1, 1), where the paper itself reports 46%.
- The paper does not say where it cuts the map for "clustered"; here it is the median latitude.
- It draws 49 values "without replacement" from the 25 treated schools for "exposure_model"; here
  each is used as evenly as possible.""")
if real:
    print("""
Table 3. The public file is close to the paper's data, but not the same.
- It lacks the flag for who was eligible for treatment. Girls aged 13 and over stand in for the
  ineligible, which gives 139 and 509 infections in the two arms where the paper has 141 and 506.
- Its coordinates are rounded to 0.01 degrees. Four pairs of schools coincide and many
  neighborhoods end in a tie, and how ties are broken moves a bound by up to 0.9.
- Far fewer pupils were tested in treated schools, so these counts overstate the effect;
  I(infections / tested) is the fairer outcome. And the schools were really assigned by rotation
  down a sorted list, not by coin.""")
else:
    print("""
Table 3. The simulated schools have other outcomes on another map, so there is no reason for this
table to agree, nor for the first three scenarios to agree closely. Pass the path of worms.csv.""")
