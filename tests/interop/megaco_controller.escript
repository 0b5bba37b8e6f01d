#!/usr/bin/env escript
%% A controller on Erlang megaco's user API, in text over UDP. It accepts a registration, connects TDM_1/1 to an
%% A-law phone, and releases the call when a key is pressed on the timeslot. It prints a line for each step.
%%
%%     megaco_controller.escript HOST PORT PHONE_HOST PHONE_PORT pretty|compact
-module(megaco_controller).
-mode(compile).

-export([handle_connect/3, handle_disconnect/4, handle_syntax_error/4, handle_message_error/4,
         handle_trans_request/4, handle_unexpected_trans/4]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(VERSION, 2).
-define(PATIENCE, 60000).
-define(CIRCUIT, #megaco_term_id{id = ["tdm_1", "1"]}).
-define(CHOOSE, #megaco_term_id{contains_wildcards = true, id = [[?megaco_choose]]}).

main([Host, Port, PhoneHost, PhonePort, Form]) ->
    listen(Host, list_to_integer(Port), list_to_atom("megaco_" ++ Form ++ "_text_encoder")),
    {Gateway, Profile} = await(registered),
    io:format("registered ~s~n", [Profile]),
    {Context, Ims, Local} = reserve(Gateway),
    call(Gateway, Context, [{modReq, amm(Ims, [media(sendRecv, asn1_NOVALUE, sdp(PhoneHost, PhonePort))])}]),
    io:format("connected ~s ~s~n", [word(3, "c", Local), word(2, "m", Local)]),
    io:format("key ~s~n", [await(key)]),
    call(Gateway, Context, [{subtractReq, #'SubtractRequest'{terminationID = [Id]}} || Id <- [Ims, ?CIRCUIT]]),
    io:format("released~n").

listen(Host, Port, Encoder) ->
    {ok, Address} = inet:parse_address(Host),
    Mid = {ip4Address, #'IP4Address'{address = tuple_to_list(Address), portNumber = Port}},
    ok = megaco:start(),
    ok = megaco:start_user(Mid, [{user_mod, ?MODULE}, {user_args, [self()]}, {send_mod, megaco_udp},
                                 {encoding_mod, Encoder}, {encoding_config, []}]),
    Receiver = (megaco:user_info(Mid, receive_handle))#megaco_receive_handle{protocol_version = dynamic},
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, _, _} = megaco_udp:open(Transport, [{port, Port}, {udp_options, [{ip, Address}]},
                                             {receive_handle, Receiver}]),
    io:format("listening~n").

await(What) ->
    receive {What, Value} -> Value after ?PATIENCE -> error({no, What}) end.

%% Reserve TDM Circuit, and Reserve IMS Connection Point.
reserve(Gateway) ->
    Keys = #'RequestedEvent'{pkgdName = "dd/etd",
                             evParList = [#'EventParameter'{eventParameterName = "tl", value = ["*"]}]},
    Events = {eventsDescriptor, #'EventsDescriptor'{requestID = 1, eventList = [Keys]}},
    #'ActionReply'{contextId = Context, commandReply = [_, {addReply, Added}]} =
        call(Gateway, ?megaco_choose_context_id,
             [{addReq, amm(?CIRCUIT, [media(sendRecv, asn1_NOVALUE, asn1_NOVALUE), Events])},
              {addReq, amm(?CHOOSE, [media(recvOnly, sdp("$", "$"), asn1_NOVALUE)])}]),
    #'AmmsReply'{terminationID = [Ims], terminationAudit = [{mediaDescriptor, Media}]} = Added,
    #'StreamParms'{localDescriptor = #'LocalRemoteDescriptor'{propGrps = [Local]}} = only_stream(Media),
    {Context, Ims, Local}.

only_stream(#'MediaDescriptor'{streams = {oneStream, Stream}}) -> Stream;
only_stream(#'MediaDescriptor'{streams = {multiStream, [#'StreamDescriptor'{streamParms = Stream}]}}) -> Stream.

%% The first request may overtake the reply to the registration, and is then refused with error 505.
call(Gateway, Context, Commands) ->
    Action = #'ActionRequest'{contextId = Context,
                              commandRequests = [#'CommandRequest'{command = Command} || Command <- Commands]},
    case megaco:call(Gateway, [Action], []) of
        {_, {error, #'ErrorDescriptor'{errorCode = 505}}} ->
            timer:sleep(50),
            call(Gateway, Context, Commands);
        {?VERSION, {ok, [#'ActionReply'{errorDescriptor = asn1_NOVALUE} = Reply]}} ->
            Reply
    end.

amm(Termination, Descriptors) ->
    #'AmmRequest'{terminationID = [Termination], descriptors = Descriptors}.

media(Mode, Local, Remote) ->
    Stream = #'StreamParms'{localControlDescriptor = #'LocalControlDescriptor'{streamMode = Mode},
                            localDescriptor = Local, remoteDescriptor = Remote},
    {mediaDescriptor, #'MediaDescriptor'{streams = {oneStream, Stream}}}.

sdp(Host, Port) ->
    Lines = [{"v", "0"}, {"c", "IN IP4 " ++ Host}, {"m", "audio " ++ Port ++ " RTP/AVP 8"}],
    #'LocalRemoteDescriptor'{propGrps = [[#'PropertyParm'{name = Name, value = [Value]} || {Name, Value} <- Lines]]}.

word(Number, Name, Lines) ->
    #'PropertyParm'{value = [Value]} = lists:keyfind(Name, #'PropertyParm'.name, Lines),
    lists:nth(Number, string:lexemes(Value, " ")).

%% The callbacks of megaco_user.

handle_trans_request(Gateway, _, Actions, Main) ->
    {discard_ack, [#'ActionReply'{contextId = Context,
                                  commandReply = [answer(Gateway, Command, Main)
                                                  || #'CommandRequest'{command = Command} <- Commands]}
                   || #'ActionRequest'{contextId = Context, commandRequests = Commands} <- Actions]}.

answer(Gateway, {serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids, serviceChangeParms = Offer}}, Main) ->
    Agreed = case Ids of
                 [?megaco_root_termination_id] -> register_gateway(Gateway, Offer, Main);
                 _ -> #'ServiceChangeResParm'{}
             end,
    {serviceChangeReply, #'ServiceChangeReply'{terminationID = Ids,
                                               serviceChangeResult = {serviceChangeResParms, Agreed}}};
answer(_, {notifyReq, #'NotifyRequest'{terminationID = Ids, observedEventsDescriptor = Observed}}, Main) ->
    [Main ! {key, Key} || #'ObservedEvent'{eventParList = Parameters}
                              <- Observed#'ObservedEventsDescriptor'.observedEventLst,
                          #'EventParameter'{eventParameterName = "tid", value = [Key]} <- Parameters],
    {notifyReply, #'NotifyReply'{terminationID = Ids}}.

%% A registration is a version 1 message, whose record differs from that of version 2 only in its last field.
register_gateway(Gateway, Offer, Main) ->
    ?VERSION = element(#'ServiceChangeParm'.serviceChangeVersion, Offer),
    #'ServiceChangeProfile'{profileName = Name, version = Version} =
        element(#'ServiceChangeParm'.serviceChangeProfile, Offer),
    ok = megaco:update_conn_info(Gateway, protocol_version, ?VERSION),
    Main ! {registered, {Gateway, io_lib:format("~s/~b", [Name, Version])}},
    #'ServiceChangeResParm'{serviceChangeVersion = ?VERSION}.

handle_connect(_, _, _) -> ok.
handle_disconnect(_, _, _, _) -> ok.
handle_unexpected_trans(_, _, _, _) -> ok.
handle_syntax_error(_, _, Error, _) -> give_up(Error).
handle_message_error(_, _, Error, _) -> give_up(Error).

give_up(Error) ->
    io:format("~p~n", [Error]),
    halt(1).
