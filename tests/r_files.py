"""Write R files with the classes that R's packages give their objects."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import rdata


@dataclass
class R:
    """A vector or list with attributes. `class_` is R's class."""

    value: object
    attributes: dict = field(default_factory=dict)


def r(value, **attributes):
    return R(value, {name.rstrip("_"): item for name, item in attributes.items()})


def r_frame(frame, **columns):
    """A data frame, with these columns added or replaced."""
    plain = {
        name: column.to_numpy(float) if column.dtype.kind in "fi" else list(column)
        for name, column in frame.items()
    }
    rows = np.ma.array([0, -len(frame)], mask=[True, False], dtype=np.int32)
    return r(plain | columns, class_=["data.frame"], **{"row.names": rows})


def labelled(values, labels):
    codes = r(list(labels) if isinstance(values, list) else np.array(list(labels), dtype=float))
    codes.attributes["names"] = list(labels.values())
    return r(values, labels=codes, class_=["haven_labelled", "vctrs_vctr"])


class Converter(rdata.conversion.ConverterFromPythonToR):
    def convert_to_r_sym(self, name):
        """Never as a reference, since attributes are added out of order."""
        return rdata.conversion.ConverterFromPythonToR().convert_to_r_sym(name)

    def convert_to_r_object(self, data):
        if isinstance(data, pd.DataFrame):
            data = r_frame(data)
        if isinstance(data, list) and data and all(isinstance(x, str | None) for x in data):
            data = np.array(data, dtype=object)
        if not isinstance(data, R):
            return super().convert_to_r_object(data)
        names = {"names": list(data.value)} if isinstance(data.value, dict) else {}
        made = self.convert_to_r_object(data.value)
        made.attributes = self.convert_to_r_attributes(names | data.attributes)
        made.info.attributes, made.info.object = True, "class" in data.attributes
        return made


def write_r(value, path):
    kind = "rds" if path.endswith(".rds") else "rda"
    data = Converter().convert_to_r_data(value, file_type=kind)
    rdata.unparser.unparse_file(path, data, file_type=kind)
