<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call in G.722, change to Layer II and then to L24, and hang up">
  <send retrans="500"><![CDATA[
      INVITE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=sipp 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 9
  ]]></send>
  <recv response="200"/>
  <send><![CDATA[
      ACK sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <pause milliseconds="3000"/>
  <send retrans="500"><![CDATA[
      INVITE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 INVITE
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=sipp 1 2 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 14 9
      a=rtpmap:14 MPA/90000
      a=fmtp:14 layer=2;samplerate=48000;bitrate=192000;mode=stereo
      a=ebuacip:version 0
      a=ebuacip:plength 14 24
  ]]></send>
  <recv response="200"/>
  <send><![CDATA[
      ACK sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 ACK
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <pause milliseconds="3000"/>
  <send retrans="500"><![CDATA[
      INVITE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 3 INVITE
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=sipp 1 3 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 98
      a=rtpmap:98 L24/48000/2
      a=ptime:4
  ]]></send>
  <recv response="200"/>
  <send><![CDATA[
      ACK sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 3 ACK
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <pause milliseconds="3000"/>
  <send retrans="500"><![CDATA[
      BYE sip:studio@[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:codec@[local_ip]>;tag=caller[call_number]
      To: <sip:studio@[remote_ip]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 4 BYE
      Contact: <sip:codec@[local_ip]:[local_port]>
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
