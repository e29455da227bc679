// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <atomic>
#include <future>
#include <vector>

namespace gr::coexist {

/// Calls `make_worker()(row)` for each row, with one worker on each of up to `threads` threads.
template <typename MakeWorker>
void for_each_row(Index rows, Index threads, const MakeWorker& make_worker) {
    std::atomic<Index> next{0};
    const auto run = [&] {
        auto worker = make_worker();
        for (Index row = next++; row < rows; row = next++) {
            worker(row);
        }
    };
    std::vector<std::future<void>> others;
    for (Index thread = 1; thread < std::min(threads, rows); ++thread) {
        others.push_back(std::async(std::launch::async, run));
    }
    run();
    for (auto& other : others) {
        other.get();
    }
}

} // namespace gr::coexist
