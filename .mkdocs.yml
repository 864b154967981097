site_name: mdiq
site_description: Measurement-device-independent entanglement quantification
docs_dir: docs
site_dir: site
# Pages then also open straight from the disk.
use_directory_urls: false
theme:
  name: mkdocs
  # It would be fetched from another host on every view.
  highlightjs: false
extra_css: [assets/manual.css]
exclude_docs: |
  /tools/
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Guide:
      - From counts to a certified bound: tutorial.md
      - Decoy states: decoy-states.md
      - Tomography: tomography.md
      - Steering and Bell tests: steering-and-bell.md
      - Fidelity and CHSH value: named-witnesses.md
      - GHZ and graph states: many-qubits.md
      - Qudits of high dimension: high-dimensions.md
      - Which bound applies: which-bound.md
      - Systematic errors: systematic-errors.md
      - The command line: command-line.md
      - Figures and reports: figures-and-reports.md
      - Writing plugins: plugins.md
      - Writing readers: readers.md
  - Background:
      - Measures: measures.md
      - The method: method.md
      - The confidence bound: confidence.md
      - Architecture: architecture.md
  - Results:
      - Results on measured data: measured-data.md
      - Tightness and miss rates: miss-rates.md
      - Performance: performance.md
  - Reference:
      - Count files and input files: file-formats.md
      - Witness and certificate files: certificate-formats.md
      - API reference: api.md
      - Command reference: commands.md
