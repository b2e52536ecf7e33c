"""Small Liberty texts, and ways to read and to damage them."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from vlsi_tct.core.errors import Warnings
from vlsi_tct.formats.liberty.reader import read_libraries

ROOT = Path(__file__).parents[2]
BUNDLED = [ROOT / "libs" / "demo_rvt.lib", ROOT / "libs" / "demo_lvt.lib"]

HEADER = """\
  time_unit : "1ns";
  capacitive_load_unit (1, pf);
  leakage_power_unit : "1nW";
  lu_table_template (grid) {
    variable_1 : input_net_transition;
    variable_2 : total_output_net_capacitance;
    index_1 ("0.1, 0.5");
    index_2 ("0.01, 0.02, 0.04");
  }
"""
INVERTER = """\
  cell (INV) {
    area : 2;
    cell_leakage_power : 3;
    pin (A) {
      direction : input;
      capacitance : 0.002;
    }
    pin (Y) {
      direction : output;
      function : "!A";
      timing () {
        related_pin : "A";
        timing_sense : negative_unate;
        cell_rise (grid) {
          values ("1, 2, 3", \\
                  "4, 5, 6");
        }
        rise_transition (scalar) {
          values ("0.25");
        }
      }
    }
  }
"""
MACRO = """\
  type (word) { base_type : array; data_type : bit; bit_width : 3; bit_from : 2; bit_to : 0; downto : true; }
  cell (RAM) {
    pg_pin (VDD) { pg_type : primary_power; }
    memory () { type : ram; }
    pin (CK) { direction : input; clock : true; }
    bus (D) {
      bus_type : word; direction : input; capacitance : 0.1;
      timing () { related_pin : CK; timing_type : setup_falling; rise_constraint (scalar) { values ("0.3"); } }
      timing () { related_pin : CK; timing_type : hold_falling; rise_constraint (scalar) { values ("0.1"); } }
      pin (D[1:0]) { capacitance : 0.2; }
    }
    bus (Q) {
      bus_type : word; direction : output;
      timing () { related_pin : "D"; cell_rise (scalar) { values ("1"); } }
    }
  }
"""
BANK = """\
  cell (DFF2) {
    ff_bank (S, SN, 2) { clocked_on : "CK"; next_state : "D"; }
    pin (CK) { direction : input; }
    bundle (D) { members (D0, D1); direction : input; }
    bundle (Q) {
      members (Q0, Q1); direction : output; function : "S";
      timing () { related_pin : CK; timing_type : rising_edge; cell_fall (scalar) { values ("1"); } }
    }
  }
"""


def library(body, header=HEADER):
    return f"library (sample) {{\n{header}{body}}}\n"


def read(folder, *texts, warnings=None):
    paths = [folder / f"{number}.lib" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_libraries(paths, warnings or Warnings())


def cells_of(libraries):
    return {cell.name: cell for each in libraries for cell in each.cells}


def content(record):
    """All that a record says, arcs included, without where it was read, in a form that compares by value."""
    if dataclasses.is_dataclass(record):
        names = [field.name for field in dataclasses.fields(record) if field.name not in ("file", "line", "refusal")]
        return {name: content(getattr(record, name)) for name in names}
    if callable(record):
        return content(record())
    if isinstance(record, tuple):
        return [content(item) for item in record]
    return record.tolist() if isinstance(record, np.ndarray) else record


def mutated(text, rng):
    """`text` with a few of its words and signs dropped, repeated or replaced."""
    tokens = re.findall(r"[\w.]+|\s+|.", text)
    odd = [*'{}()":;,\\*[]/!\n', "/*", "//", "nan", "inf", "-1", "0", "1e999", "1e308", "9" * 5000, "\xff", ""]
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(tokens))
        span = rng.choice([1, 1, 1, rng.randint(2, 30)])
        tokens[place : place + span] = rng.choice([[rng.choice(odd)], [rng.choice(tokens)], tokens[place:][:span] * 2])
    return "".join(tokens).encode("latin-1")
