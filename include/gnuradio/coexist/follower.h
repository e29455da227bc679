// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/link.h>

namespace gr::coexist {

/// One symbol as a receiver sees it, in FFT order.
struct Followed {
    ComplexArray decided;  ///< without the carrier offset, as are the equalised values
    ComplexArray expected; ///< the decisions, as they would be received
    ComplexArray equalized;
    RealArray variance;
    RealArray equalized_variance;
};

/// Takes a `Link` through symbols that something else cleans, one at a time.
class Follower {
public:
    explicit Follower(const Link& link);

    Link& link() { return d_link; }
    const Link& link() const { return d_link; }

    /// Starts on the next symbol, and returns the model of its data.
    const SoftDecisions& open(const ComplexArray& received, const ComplexArray& channel);
    /// Decides on that symbol once it is clean, and learns from it.
    Followed close(const ComplexArray& cleaned, float least_noise);

private:
    Link d_link;
    SoftDecisions d_decisions;
    ComplexArray d_channel;
};

} // namespace gr::coexist
