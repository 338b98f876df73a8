"""Run every speed benchmark. Each figure is a ratio to a baseline that is timed in the same run."""

import adaptive_flow
import coated_bud
import contact
import discocyte
import fits
import fluid
import images
import loads
import paper_schemes
import stability
import start_up
import sweep_speedup
import ten_times

if __name__ == "__main__":
    for benchmark in (
        paper_schemes,
        adaptive_flow,
        discocyte,
        coated_bud,
        stability,
        fits,
        images,
        fluid,
        ten_times,
        start_up,
        loads,
        contact,
        sweep_speedup,
    ):
        benchmark.main()
