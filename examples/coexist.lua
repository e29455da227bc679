-- SPDX-License-Identifier: GPL-3.0-or-later
-- A Wireshark plugin that names the marks in gr-coexist's captures: coexist.hit, coexist.rescued
-- and coexist.retried. Copy it to the folder of personal Lua plugins (Help > About > Folders).

local coexist = Proto("coexist", "Radar (gr-coexist)")
local marks = {
    { word = "hit", title = "Hit by a pulse" },
    { word = "rescued", title = "Rescued by cancelling" },
    { word = "retried", title = "Needed a retry" },
}
local fields = {}
for index, mark in ipairs(marks) do
    fields[index] = ProtoField.bool("coexist." .. mark.word, mark.title)
end
coexist.fields = fields

local vendor_namespace = Field.new("radiotap.vendor_namespace")
-- The OUI and the sub-namespace. Two bytes of length follow, and then the words.
local NAMESPACE, HEADER_LEN = "RDR\0", 6

function coexist.dissector(_, pinfo, tree)
    for _, found in ipairs({ vendor_namespace() }) do
        if found.len > HEADER_LEN and found.range:raw(0, #NAMESPACE) == NAMESPACE then
            local range = found.range:range(HEADER_LEN)
            local words = range:string()
            local branch = tree:add(coexist, range):append_text(": " .. words)
            for index, mark in ipairs(marks) do
                -- Only those that hold, since a bare name in a filter tests for presence.
                if (" " .. words .. " "):find(" " .. mark.word .. " ", 1, true) then
                    branch:add(fields[index], range, true)
                end
            end
            pinfo.cols.info:prepend("[" .. words .. "] ")
        end
    end
end

register_postdissector(coexist)
