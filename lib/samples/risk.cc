// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/risk.h"

#include "samples/backlog.h"

namespace gr::coexist {

void add_risks(std::vector<Risk>& risks, Span window, const Complex* received,
               const Complex* cleaned, double absorbed, double link_power) {
    const std::size_t first = risks.size();
    std::vector<double> shares;
    double sum = 0;
    for (Index at = 0; at < window.size(); at += Backlog::block) {
        const Index n = std::min(Backlog::block, window.size() - at);
        const auto before = ComplexArray::Map(received + at, n);
        const auto after = ComplexArray::Map(cleaned + at, n);
        if ((before != after).any()) {
            // A pulse's energy would leave single precision no digits for the link's.
            risks.push_back({window.begin + at, after.cast<ComplexD>().abs2().sum() -
                                                    before.cast<ComplexD>().abs2().sum()});
            // A sample loses no more of the link than was taken from it.
            sum +=
                shares.emplace_back((before - after).abs2().cast<double>().min(link_power).sum());
        }
    }
    for (std::size_t i = 0; i < shares.size() && sum > 0; ++i) {
        risks[first + i].energy += 2 * absorbed * shares[i] / sum;
    }
}

} // namespace gr::coexist
