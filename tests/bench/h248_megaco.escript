#!/usr/bin/env escript
%%! +S 1 +SDcpu 1 +SDio 1 +sbwt none +sbwtdcpu none +sbwtdio none
%% Times Erlang megaco's codecs for h248.py. Each line of standard input is a job:
%%   CODEC,OPTION,HEAP MILLISECONDS MESSAGE...     with each message in hexadecimal
%% It decodes and encodes them all, over and over, and prints the passes that it made and their CPU time in ns.
%% HEAP is the least size of the process's heap, in words: a larger one is collected less often.
-mode(compile).

-define(VERSION, 2).
-define(PASSES_AT_ONCE, 50).

main([]) ->
    {ok, Scanner} = megaco_flex_scanner:start(false),
    serve(Scanner).

serve(Scanner) ->
    case io:get_line("") of
        eof -> ok;
        Line -> run(string:lexemes(string:trim(Line), " "), Scanner), serve(Scanner)
    end.

run([Setting, Milliseconds | Hex], Scanner) ->
    [Codec, Option, Heap] = string:lexemes(Setting, ","),
    Job = {codec(Codec), options(Option, Scanner), [binary:decode_hex(list_to_binary(Message)) || Message <- Hex]},
    Work = fun() -> check(Job), exit({done, measure(Job, list_to_integer(Milliseconds))}) end,
    {_, Monitor} = spawn_opt(fun() -> try Work() catch error:Reason -> exit(Reason) end end,
                             [monitor, {min_heap_size, list_to_integer(Heap)}]),
    receive
        {'DOWN', Monitor, _, _, {done, {Passes, Spent}}} -> io:format("~b ~b~n", [Passes, Spent * 1000000]);
        {'DOWN', Monitor, _, _, Reason} -> io:format("error: ~0P~n", [Reason, 12])
    end.

codec("text") -> megaco_pretty_text_encoder;
codec("compact") -> megaco_compact_text_encoder;
codec("binary") -> megaco_ber_encoder.

options("plain", _) -> [];
options("flex", Scanner) -> [{flex, Scanner}];
options("native", _) -> [native].

transcode(Codec, Options, Octets) ->
    {ok, Message} = Codec:decode_message(Options, ?VERSION, Octets),
    {ok, Encoded} = Codec:encode_message(Options, ?VERSION, Message),
    Encoded.

%% What it writes, it must read. This also loads the modules, outside the time that counts.
check({Codec, Options, Messages}) ->
    [transcode(Codec, Options, iolist_to_binary(transcode(Codec, Options, Octets))) || Octets <- Messages].

cpu_ms() -> element(1, statistics(runtime)).

measure(Job, Milliseconds) -> measure(Job, Milliseconds, cpu_ms(), 0).

measure(Job, Milliseconds, Start, Passes) ->
    repeat(Job, ?PASSES_AT_ONCE),
    case cpu_ms() - Start of
        Spent when Spent >= Milliseconds -> {Passes + ?PASSES_AT_ONCE, Spent};
        _ -> measure(Job, Milliseconds, Start, Passes + ?PASSES_AT_ONCE)
    end.

repeat(_, 0) -> ok;
repeat({Codec, Options, Messages} = Job, Count) ->
    lists:foreach(fun(Octets) -> transcode(Codec, Options, Octets) end, Messages),
    repeat(Job, Count - 1).
