#!/usr/bin/env escript
%% Decodes H.248 messages with Erlang megaco. The file holds one message a line, in hex. For each, it prints
%% "error REASON", or "ok BER TERM", where BER is the message as Erlang writes it in binary, in hex, or "-".

main([Path]) ->
    {ok, Lines} = file:read_file(Path),
    [report(binary:decode_hex(Line)) || Line <- binary:split(Lines, <<"\n">>, [global, trim])].

report(Octets) ->
    case catch decode(Octets) of
        {Options, {ok, Message}} -> io:format("ok ~s ~0p~n", [binary_form(Options, Message), Message]);
        Failure -> io:format("error ~0P~n", [Failure, 14])
    end.

%% "native" leaves names and values as octets. The BER decoder does not find the version by itself, but version 2
%% only adds to version 1, so its decoder can be asked.
decode(<<16#30, _/binary>> = Binary) ->
    {ok, Message} = megaco_ber_encoder:decode_message([native], 2, Binary),
    {[native], megaco_ber_encoder:decode_message([native], version(Message), Binary)};
decode(Text) ->
    {[], megaco_pretty_text_encoder:decode_message([], dynamic, Text)}.

version({'MegacoMessage', _, {'Message', Version, _, _}}) -> Version.

binary_form(Options, Message) ->
    case catch megaco_ber_encoder:encode_message(Options, version(Message), Message) of
        {ok, Binary} -> binary:encode_hex(iolist_to_binary(Binary));
        _ -> "-"
    end.
