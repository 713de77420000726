apiVersion: v1
kind: Namespace
metadata:
  name: edge
---
apiVersion: bpfman.io/v1alpha1
kind: ClusterBpfApplication
metadata:
  name: edge
spec:
  nodeSelector: {}
  byteCode:
    path: deployed.o
  globalData:
    blocked_port: [0x35, 0x00]
  programs:
    - name: bounce
      type: XDP
      xdp:
        links:
          - interfaceSelector: &eth0
              interfaces: [eth0]
    - name: filter
      type: XDP
      xdp:
        links:
          - interfaceSelector: *eth0
            priority: 55
    - name: empty_slot
      type: XDP
      xdp:
        links:
          - interfaceSelector: *eth0
            priority: 60
    - name: adviser
      type: XDP
      xdp:
        links:
          - interfaceSelector: *eth0
            priority: 5
            proceedOn: [Drop]
    - name: tc_mark
      type: TC
      tc:
        links:
          - interfaceSelector: *eth0
            direction: Ingress
            priority: 100
    - name: tc_policy
      type: TC
      tc:
        links:
          - interfaceSelector: *eth0
            direction: Ingress
            priority: 100
    - name: tc_drop
      type: TCX
      tcx:
        links:
          - interfaceSelector: *eth0
            direction: Egress
    - name: probe
      type: KProbe
      kprobe:
        links:
          - function: try_to_wake_up
