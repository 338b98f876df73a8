"""Run every speed benchmark. Each figure is a ratio to a baseline that is timed in the same run."""

import adaptive_flow
import coated_bud
import discocyte
import paper_schemes
import stability
import sweep_speedup

if __name__ == "__main__":
    for benchmark in (paper_schemes, adaptive_flow, discocyte, coated_bud, stability, sweep_speedup):
        benchmark.main()
