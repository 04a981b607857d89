use futures_util::TryStreamExt;
use interop::cats::cats_client::CatsClient;
use interop::cats::{Cat, Name};
use prost::Message;
use std::time::Duration;
use tokio_stream::wrappers::{ReceiverStream, UnboundedReceiverStream};
use tonic::Code;
use tonic::transport::Endpoint;
use tower_stub::{Fault, Reply, Stub, StubLayer, grpc};

fn name(name: &str) -> Name {
    Name { name: name.into() }
}

fn cat(name: &str) -> Cat {
    Cat { name: name.into(), lives: 9 }
}

#[tokio::test]
async fn unary_through_an_interceptor() {
    let stubs = StubLayer::new();
    let get = Stub::post("/cats.Cats/Get")
        .bearer_auth("tuna")
        .body(grpc::frame(name("Mochi").encode_to_vec()));
    stubs.add(get.reply(grpc::reply([cat("Mochi").encode_to_vec()])));
    let mut client =
        CatsClient::with_interceptor(stubs.service(), |mut request: tonic::Request<()>| {
            request.metadata_mut().insert("authorization", "Bearer tuna".parse().unwrap());
            Ok(request)
        });

    assert_eq!(client.get(name("Mochi")).await.unwrap().into_inner(), cat("Mochi"));
}

#[tokio::test]
async fn server_streaming() {
    let (stubs, cats) = (StubLayer::new(), [cat("Mochi"), cat("Zoe")]);
    stubs
        .add(Stub::post("/cats.Cats/List").reply(grpc::reply(cats.iter().map(Cat::encode_to_vec))));

    let stream = CatsClient::new(stubs.service()).list(name("*")).await.unwrap().into_inner();

    assert_eq!(stream.try_collect::<Vec<_>>().await.unwrap(), cats);
}

#[tokio::test]
async fn an_error_status_in_the_trailers() {
    let stubs = StubLayer::new();
    let one_cat = Reply::chunks([grpc::frame(cat("Mochi").encode_to_vec())]);
    stubs.add(Stub::post("/cats.Cats/List").reply(grpc::status(
        one_cat,
        Code::Aborted as i32,
        "100% asleep",
    )));
    stubs.add(Stub::post("/cats.Cats/Get").reply(grpc::error(Code::NotFound as i32, "no Zoë")));
    let mut client = CatsClient::new(stubs.service());

    let status = client.get(name("Zoë")).await.unwrap_err();
    assert_eq!((status.code(), status.message()), (Code::NotFound, "no Zoë"));

    stubs.add(Stub::post("/cats.Cats/List").times(1).reply(grpc::error(Code::NotFound as i32, "")));
    assert_eq!(client.list(name("*")).await.unwrap_err().code(), Code::NotFound);

    let mut stream = client.list(name("*")).await.unwrap().into_inner();
    assert_eq!(stream.message().await.unwrap(), Some(cat("Mochi")));
    let status = stream.message().await.unwrap_err();
    assert_eq!((status.code(), status.message()), (Code::Aborted, "100% asleep"));
}

fn chatty() -> StubLayer {
    let stubs = StubLayer::new();
    let greet = |message| [cat(&Name::decode(message).unwrap().name).encode_to_vec()];
    stubs.add(Stub::post("/cats.Cats/Chat").reply(grpc::duplex(greet)));
    stubs
}

#[tokio::test]
async fn a_two_way_stream_takes_turns() {
    let (stubs, (say, said)) = (chatty(), tokio::sync::mpsc::unbounded_channel());
    let mut answers = CatsClient::new(stubs.service())
        .chat(UnboundedReceiverStream::new(said))
        .await
        .unwrap()
        .into_inner();

    for who in ["Mochi", "Zoe"] {
        say.send(name(who)).unwrap();
        assert_eq!(answers.message().await.unwrap(), Some(cat(who)));
    }
    drop(say);

    assert_eq!(answers.message().await.unwrap(), None);
    assert_eq!(grpc::messages(&stubs.journal().last().unwrap()).unwrap().len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_real_channel_over_the_connector() {
    let (stubs, (say, said)) = (chatty(), tokio::sync::mpsc::unbounded_channel());
    let channel = Endpoint::from_static("http://cats.test")
        .connect_with_connector(stubs.connector())
        .await
        .unwrap();
    let mut answers = CatsClient::new(channel)
        .chat(UnboundedReceiverStream::new(said))
        .await
        .unwrap()
        .into_inner();

    say.send(name("Mochi")).unwrap();

    assert_eq!(answers.message().await.unwrap(), Some(cat("Mochi")));
}

#[tokio::test(start_paused = true)]
async fn a_two_way_client_may_send_more_than_its_channel_holds_before_it_reads() {
    let (say, said) = tokio::sync::mpsc::channel(4);
    let answers =
        CatsClient::new(chatty().service()).chat(ReceiverStream::new(said)).await.unwrap();

    for _ in 0..5 {
        say.send_timeout(name("Mochi"), Duration::from_secs(1)).await.unwrap();
    }
    drop(say);

    assert_eq!(answers.into_inner().try_collect::<Vec<_>>().await.unwrap().len(), 5);
}

fn answering(reply: Reply) -> StubLayer {
    let stubs = StubLayer::new();
    stubs.add(Stub::all().reply(reply));
    stubs
}

#[tokio::test]
async fn a_status_given_to_a_reply_is_the_calls_error() {
    let stubs = answering(grpc::status(grpc::reply([cat("Mochi").encode_to_vec()]), 14, "lost"));
    let answers = CatsClient::new(stubs.service()).list(name("*")).await.unwrap().into_inner();
    assert_eq!(answers.try_collect::<Vec<_>>().await.unwrap_err().code(), Code::Unavailable);
}

#[tokio::test]
async fn the_details_of_an_error_arrive() {
    let stubs = answering(grpc::error(8, "full").trailer("grpc-status-details-bin", "AQID"));
    let status = CatsClient::new(stubs.service()).get(name("Mochi")).await.unwrap_err();
    assert_eq!((status.code(), status.details()), (Code::ResourceExhausted, &[1, 2, 3][..]));
}

/// The codes that a call with a deadline of a second fails with, on the layer and on a `Channel`.
async fn codes(reply: Reply) -> [Option<Code>; 2] {
    let stubs = answering(reply);
    let request = || {
        let mut request = tonic::Request::new(name("Mochi"));
        request.set_timeout(Duration::from_secs(1));
        request
    };
    let channel =
        Endpoint::from_static("http://cats.test").connect_with_connector_lazy(stubs.connector());
    let on_the_layer = CatsClient::new(stubs.service()).get(request()).await;
    let on_a_channel = CatsClient::new(channel).get(request()).await;
    [on_the_layer, on_a_channel].map(|result| result.err().map(|status| status.code()))
}

#[tokio::test(start_paused = true)]
async fn only_a_channel_calls_a_refusal_unavailable() {
    assert_eq!(
        codes(Reply::fault(Fault::Refused)).await,
        [Some(Code::Unknown), Some(Code::Unavailable)]
    );
}

#[tokio::test(start_paused = true)]
async fn only_a_channel_keeps_a_deadline() {
    let slow = grpc::reply([cat("Mochi").encode_to_vec()]).delay(Duration::from_secs(9));
    assert_eq!(codes(slow).await, [None, Some(Code::Cancelled)]);
}
