% Facts about eBPF network functions, and rules for the predicates of the paper. Written by Yaksha.
%
% A field is an atom such as 'ipv4.src', and `none` where there is no field or block; * is any field, or none.
% A variable keeps the name that it first gets, where Yaksha would narrow it to a part.
% A list of conditions is [] or [*, *] for any packet, or [Fld, Val] for the tests that runs with that verdict make.
% Other conditions need a solver: ask `yq query`. Where incomplete/2 has rows, a negation proves nothing.

:- dynamic(read_header_field/3).
:- dynamic(write_header_field/3).
:- dynamic(read_buffer_field/3).
:- dynamic(write_buffer_field/3).
:- dynamic(read_from_map/3).
:- dynamic(write_into_map/4).
:- dynamic(correlated_maps/4).
:- dynamic(invoke_helper/3).
:- dynamic(protocol_accessed/4).
:- dynamic(return_action/4).
:- dynamic(edge/2).
:- dynamic(nf_edge/2).
:- dynamic(action/3).      % action(Action, Nf, Hook)
:- dynamic(action_test/5). % action_test(Action, Nf, Hook, Fld, Val)
:- dynamic(map_key/3).     % map_key(Nf, Map, Fld)
:- dynamic(chain_edge/3).  % chain_edge(Chain, Nf, Next)
:- dynamic(overlaps/2).    % overlaps(Fld, Other): one name covers the other
:- dynamic(incomplete/2).  % incomplete(Nf, Why)

same_field(Fld, F) :- ( var(Fld) -> F = Fld ; Fld == (*) -> true ; F = Fld ; overlaps(Fld, F) ).

readsField(Nf, Fld) :- same_field(Fld, F), ( read_header_field(Nf, _, F) ; read_buffer_field(Nf, _, F) ).
updatesField(Nf, Fld) :- same_field(Fld, F), ( write_header_field(Nf, _, F) ; write_buffer_field(Nf, _, F) ).

accessesProtocol(Nf, Proto) :- protocol_accessed(Nf, _, _, Proto).
accessesProtocol(Nf, Fld, Proto) :- protocol_accessed(Nf, _, Fld, Proto).

mapLookup(Nf, Map) :- read_from_map(Nf, _, Map).
mapLookup(Nf, Map, Fld) :- same_field(Fld, F), map_key(Nf, Map, F).
mapWrite(Nf, Map) :- write_into_map(Nf, _, Map, _).
mapWrite(Nf, Map, Fld) :- same_field(Fld, F), write_into_map(Nf, _, Map, F), Fld \== none.
correlatedMaps(Nf, A, B) :- correlated_maps(Nf, _, A, B).
callsHelper(Nf, Helper) :- invoke_helper(Nf, _, Helper).

returns(Nf, Verdict) :- return_action(Nf, _, _, Verdict).
passes(Nf, Hook, Conds) :- acts(passes, Nf, Hook, Conds).
drops(Nf, Hook, Conds) :- acts(drops, Nf, Hook, Conds).
aborts(Nf, Hook, Conds) :- acts(aborts, Nf, Hook, Conds).
redirects(Nf, Hook, Conds) :- acts(redirects, Nf, Hook, Conds).
tx(Nf, Hook, Conds) :- acts(tx, Nf, Hook, Conds).
forwards(Nf, Hook, Conds) :- passes(Nf, Hook, Conds) ; tx(Nf, Hook, Conds) ; redirects(Nf, Hook, Conds).
all(Nf, Hook, Conds) :- acts(_, Nf, Hook, Conds).

acts(Action, Nf, Hook, Conds) :-
    (   ( Conds == [] ; Conds == [*, *] ) -> action(Action, Nf, Hook)
    ;   Conds = [Fld, Val], var(Val) -> same_field(Fld, F), action_test(Action, Nf, Hook, F, Val)
    ;   throw(error(domain_error(conditions_without_a_solver, Conds), _))
    ).

successorNF(Nf, S) :- chain_edge(Chain, Nf, Next), later(Chain, Next, S).
later(_, Nf, Nf).
later(Chain, Nf, S) :- chain_edge(Chain, Nf, Next), later(Chain, Next, S).

predecessorNF(Nf, P) :- chain_edge(Chain, Previous, Nf), earlier(Chain, Previous, P).
earlier(_, Nf, Nf).
earlier(Chain, Nf, P) :- chain_edge(Chain, Previous, Nf), earlier(Chain, Previous, P).
