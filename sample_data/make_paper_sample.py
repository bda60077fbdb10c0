"""Write paper.csv: 1,000 rows from the design of Korolev (2019), section 5."""

from pathlib import Path

import numpy as np

from semispec.studies.paper_design import draw_sample


def main() -> None:
    sample = draw_sample(1000, np.random.default_rng(2019))
    table = sample.table(null_holds=True).with_columns(y_departed=sample.y + sample.departure)
    table.write_csv(Path(__file__).with_name("paper.csv"), float_precision=6)


if __name__ == "__main__":
    main()
