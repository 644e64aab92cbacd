# What `make pdf` adds to _quarto.yml.
project:
  type: book
  output-dir: ../_book

book:
  title: chowlit
  subtitle: Chow tests for structural breaks, robust to heteroscedasticity and autocorrelation
  author: The chowlit developers
  output-file: chowlit
  chapters:
    - index.ipynb
    - part: Guide
      chapters:
        - 1_guide/01_quick_start.ipynb
        - 1_guide/02_which_test.ipynb
        - 1_guide/03_your_data.ipynb
        - 1_guide/04_your_files.ipynb
        - 1_guide/05_other_tools.ipynb
        - 1_guide/06_sliders.ipynb
        - 1_guide/07_extending.ipynb
        - 1_guide/08_new_kind.ipynb
    - part: The paper
      chapters:
        - 2_paper/01_setting.ipynb
        - 2_paper/02_regression.ipynb
        - 2_paper/03_bases.ipynb
        - 2_paper/04_variance.ipynb
        - 2_paper/05_limits.ipynb
        - 2_paper/06_kernel.ipynb
        - 2_paper/07_f_test.ipynb
        - 2_paper/08_four_tests.ipynb
        - 2_paper/09_partial_change.ipynb
        - 2_paper/10_choosing_K.ipynb
        - 2_paper/11_whole_test.ipynb
        - 2_paper/12_exact.ipynb
        - 2_paper/13_evidence.ipynb
        - 2_paper/14_series_f.ipynb
        - 2_paper/15_map.ipynb
        - 2_paper/16_calibration.ipynb
        - 2_paper/17_problems.ipynb
        - 2_paper/18_solutions.ipynb
    - part: The robust test
      chapters:
        - 3_robust_test/01_robust_test.ipynb
        - 3_robust_test/02_spectra.ipynb
        - 3_robust_test/03_volatility.ipynb
        - 3_robust_test/04_errors.ipynb
        - 3_robust_test/05_process.ipynb
        - 3_robust_test/06_predetermined.ipynb
        - 3_robust_test/07_estimates.ipynb
        - 3_robust_test/08_draws.ipynb

format:
  typst:
    papersize: a4
    citeproc: true
    toc-depth: 1
    include-before-body: _extensions/book/print.typ
