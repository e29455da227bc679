// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

#include <vector>

namespace gr::coexist {

enum class State { clear, acquiring, locked };

/// An arrival that repeats every period.
struct PathReport {
    double time; ///< of the latest, after the canceller's clock
    ComplexD gain;
    double rotation; ///< radians a period; NaN if at random
};

/// One radar, in samples and in the caller's amplitudes.
struct EmitterReport {
    double period; ///< NaN while unknown
    double width;
    std::vector<Complex> pulse; ///< the core of a pulse of unit energy
    Index first;                ///< the time of its first sample, after the pulse's
    std::vector<PathReport> paths;
};

} // namespace gr::coexist
