#!/usr/bin/env escript
%% Decodes H.248 messages with Erlang megaco. The file holds one message a line, in hex. For each, a line
%% "ok TERM" or "error REASON" is printed.

main([Path]) ->
    {ok, Lines} = file:read_file(Path),
    [report(catch decode(binary:decode_hex(Line))) || Line <- binary:split(Lines, <<"\n">>, [global, trim])].

report({ok, Message}) -> io:format("ok ~0p~n", [Message]);
report(Failure) -> io:format("error ~0P~n", [Failure, 14]).

%% "native" leaves names and values as octets. The BER decoder does not find the version by itself, but version 2
%% only adds to version 1, so its decoder can be asked.
decode(<<16#30, _/binary>> = Binary) ->
    case megaco_ber_encoder:decode_message([native], 2, Binary) of
        {ok, {'MegacoMessage', _, {'Message', 1, _, _}}} -> megaco_ber_encoder:decode_message([native], 1, Binary);
        Other -> Other
    end;
decode(Text) ->
    megaco_pretty_text_encoder:decode_message([], dynamic, Text).
