"""SBML and Antimony files. These modules need the extra `sbml`."""
