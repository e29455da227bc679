// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/period.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr std::size_t most_runs = 64;
// Wide enough for a radar that is timed to whole samples.
constexpr double base_tolerance = 1.1;
// Periods are tried from each of the last few arrivals, in case one is a stray.
constexpr std::size_t anchors = 3;
constexpr int most_hidden = 6;
constexpr int least_hits = 3;
constexpr double least_hit_share = 0.7;
// A close match counts for more, which tells the period from an echo near half of it.
constexpr double close_match = 0.1;
constexpr double close_bonus = 0.3;

struct Evidence {
    int hits = 0;
    int misses = 0;
    double score = 0;
    double elapsed = 0;
    double periods = 0;
};

class Pattern {
public:
    Pattern(const std::vector<Arrival>& arrivals, const Coverage& coverage, Span core)
        : d_coverage(coverage), d_origin(arrivals.front().time.nearest()) {
        d_core = core.shifted(d_origin);
        for (const Arrival& arrival : arrivals) {
            times.push_back(arrival.time - d_origin);
            d_tolerances.push_back(time_tolerance(arrival));
        }
    }

    /// Looks for each arrival's successor, at the first later period that was not hidden.
    Evidence weigh(double period) const {
        Evidence evidence;
        const double hopeless = (1 - least_hit_share) * times.size();
        for (std::size_t i = 0; i < times.size() && evidence.misses <= hopeless; ++i) {
            for (int step = 1; step <= most_hidden; ++step) {
                const double due = times[i] + step * period;
                const std::size_t found = nearest(due);
                const double error = times[found] - due;
                if (found > i && std::abs(error) < std::max(d_tolerances[i], d_tolerances[found])) {
                    ++evidence.hits;
                    evidence.score += 1 + close_bonus * std::exp(-square(error / close_match));
                    evidence.elapsed += times[found] - times[i];
                    evidence.periods += step;
                    break;
                }
                if (due > times.back()) {
                    break;
                }
                if (d_coverage.covers(d_core.shifted(std::llround(due)))) {
                    ++evidence.misses;
                    evidence.score -= 2;
                    break;
                }
            }
        }
        return evidence;
    }

    std::vector<double> times;

private:
    std::size_t nearest(double time) const {
        const std::size_t after =
            std::lower_bound(times.begin(), times.end(), time) - times.begin();
        const bool before =
            after == times.size() || (after > 0 && time - times[after - 1] < times[after] - time);
        return before ? after - 1 : after;
    }

    const Coverage& d_coverage;
    Index d_origin;
    Span d_core;
    std::vector<double> d_tolerances;
};

} // namespace

void Coverage::add(Span window) {
    if (!d_runs.empty()) {
        Run& run = d_runs.back();
        if (run.count == 1 && window.begin <= run.first.end) {
            run.first.end = window.end;
            return;
        }
        if (run.count == 1) {
            run.pitch = window.begin - run.first.begin;
        }
        if (window.size() == run.first.size() &&
            window.begin == run.first.begin + run.count * run.pitch) {
            ++run.count;
            return;
        }
    }
    d_runs.push_back({window, 1, 1});
    if (d_runs.size() > most_runs) {
        d_runs.pop_front();
    }
}

bool Coverage::covers(Span span) const {
    for (auto run = d_runs.rbegin(); run != d_runs.rend(); ++run) {
        if (span.begin >= run->first.begin) {
            const Index index =
                std::min((span.begin - run->first.begin) / run->pitch, run->count - 1);
            return span.end <= run->first.end + index * run->pitch;
        }
    }
    return false;
}

double time_tolerance(const Arrival& arrival) {
    return base_tolerance + 4 * std::sqrt(arrival.time_var);
}

double find_period(const std::vector<Arrival>& arrivals, const Coverage& coverage, Span core) {
    if (arrivals.size() <= least_hits) {
        return 0;
    }
    const Pattern pattern(arrivals, coverage, core);
    const std::vector<double>& times = pattern.times;
    Evidence best;
    for (std::size_t last = times.size() - anchors; last < times.size(); ++last) {
        for (std::size_t first = 0; first < last; ++first) {
            const double period = times[last] - times[first];
            // Pulses that overlap are echoes.
            if (period < core.size()) {
                continue;
            }
            const Evidence evidence = pattern.weigh(period);
            if (evidence.score > best.score && evidence.hits >= least_hits &&
                2 * evidence.hits >= static_cast<int>(times.size()) &&
                evidence.hits >= least_hit_share * (evidence.hits + evidence.misses)) {
                best = evidence;
            }
        }
    }
    return best.hits > 0 ? best.elapsed / best.periods : 0;
}

} // namespace gr::coexist
