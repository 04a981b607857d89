use futures_util::TryStreamExt;
use interop::cats::cats_client::CatsClient;
use interop::cats::{Cat, Name};
use prost::Message;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Code;
use tonic::transport::Endpoint;
use tower_stub::{Reply, Stub, StubLayer, grpc};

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
