"""Print the first pairs of a corpus with their linked words: print_links.py SRC TGT LINKS"""

import itertools
import sys
from pathlib import Path

import galign

source_path, target_path, links_path = sys.argv[1:]
lines = zip(galign.read(source_path, target_path), Path(links_path).read_text("ascii").splitlines(), strict=True)
for (source, target), links in itertools.islice(lines, 4):
    pairs = (map(int, link.split("-")) for link in links.split())
    print(source, target, links, "  ".join(f"{source.split()[i]}={target.split()[j]}" for i, j in pairs), "", sep="\n")
