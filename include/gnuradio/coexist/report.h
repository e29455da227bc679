// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/saved.h>
#include <gnuradio/coexist/types.h>

#include <utility>
#include <vector>

namespace gr::coexist {

enum class State { clear, acquiring, locked };

/// An arrival that repeats every period.
struct PathReport {
    double time; ///< of the latest arrival, relative to the canceller's clock
    ComplexD gain;
    double rotation; ///< radians per period; NaN if the phase is random
    double power;    ///< the recent mean of the squared gain
};

/// One radar, in samples and in the caller's amplitudes.
struct EmitterReport {
    Index id;      ///< stays with the radar for as long as it is known, and is never used again
    double period; ///< NaN while unknown
    double width;
    std::vector<Complex> pulse; ///< the core of a pulse of unit energy
    Index first;                ///< the time of its first sample, relative to the pulse's
    std::vector<PathReport> paths;
    double experience; ///< the windows that trained it; zero for a code, which has no echoes
    /// The times of its latest pulses without their echoes, on the same clock as the paths.
    std::vector<double> history;
};

/// What both cancellers offer.
class Canceller : public Saved {
public:
    /// Declare a gap before the next sample.
    virtual void skip(Index samples) = 0;
    virtual void skip_unknown() = 0;

    /// The next sample to come out.
    virtual Index clock() const = 0;
    virtual State state() const = 0;
    virtual std::vector<EmitterReport> emitters() const = 0;
    virtual double link_power() const = 0;
    /// The recent mean power of the output's error: the radar that is left, and the link that is
    /// lost.
    virtual double residue() const = 0;
    /// As `Rails` gives them. Only raw samples show clipping.
    virtual Index clipped() const { return 0; }
    virtual double clipping_db() const { return 0; }
};

} // namespace gr::coexist
