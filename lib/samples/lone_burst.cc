// SPDX-License-Identifier: GPL-3.0-or-later
// The prefix test for a burst that was found outside the canceller.
#include <gnuradio/coexist/antennas.h>

#include "samples/prefix.h"
#include "samples/surroundings.h"
#include "samples/waveform.h"

namespace gr::coexist {

double prefix_nats(const Complex* samples, Index n, Span part) {
    Backlog backlog;
    backlog.append(samples, n);
    backlog.finish();
    // The test reads the burst's first and last samples, so it needs the exact edges.
    const Plateau burst = grow(backlog, {part, mean_power(backlog, part)});
    if (burst.span.size() < shortest_transmission) {
        return 0;
    }
    const ComplexArray own = own_samples(backlog, burst);
    const Waveform waveform(own, 1);
    // The chips of a code of signs recur by chance, as a prefix does.
    if (waveform.tone() > proof_nats || waveform.sign_code() > proof_nats) {
        return -proof_nats;
    }
    PrefixSearch search;
    search.purity = std::max(1 - greater_side(backlog, burst.span).power / burst.power, 0.25);
    search.swept = waveform.sweep() > proof_nats;
    return find_prefix(own, search).nats;
}

} // namespace gr::coexist
